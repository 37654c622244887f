"""The files that go to a registry, a set for each project."""

from pipeline.outputs.registry.files import export_registry

__all__ = ["export_registry"]
