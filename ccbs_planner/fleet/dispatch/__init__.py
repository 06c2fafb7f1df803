"""Who does which task, and when each will be finished."""
