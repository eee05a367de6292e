"""Alert rules, their lifecycle and their delivery."""
