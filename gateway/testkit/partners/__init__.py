"""Simulated IMs and a simulated PCS."""
