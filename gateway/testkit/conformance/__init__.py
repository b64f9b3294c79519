"""The conformance suite: a throwaway gateway deals with an IM's own endpoint, and judges its answers."""
