"""Logs, metrics, heartbeats and alerts."""
