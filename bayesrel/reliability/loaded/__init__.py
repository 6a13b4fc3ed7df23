"""The lifetime of a structure that weakens, and fails when a load exceeds what is left of its resistance."""
