"""The reduced displacement system: its distributed matrix, the KSP and the shell preconditioner."""
