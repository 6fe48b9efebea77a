"""When an exact method takes over from a search, or makes way for one."""

from solver_core.handover.schedule import finish, finish_search, resume

__all__ = ["finish", "finish_search", "resume"]
