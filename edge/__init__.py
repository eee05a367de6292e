"""The edge agent, its logger-file readers and the wire protocol."""
