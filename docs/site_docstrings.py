"""Adapts the docstrings, which are written for help(), to the reference page."""

import re

import griffe

NOT_BUILT_BY_USERS = {"Effect", "Fits", "Posterior"}


def _link(role: re.Match[str]) -> str:
    kind, name = role.groups()
    is_own_member = kind in ("meth", "attr") and "." not in name
    return f"`{name}`" if is_own_member else f"[`{name}`][dphmm.{name}]"


class Docstrings(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        if obj.docstring:
            roles = r":(func|class|meth|attr):`([\w.]+)`"
            obj.docstring.value = re.sub(roles, _link, obj.docstring.value)

    def on_class_members(self, *, cls: griffe.Class, **_: object) -> None:
        """Griffe would show those with the package's own `cached_property` as methods."""
        if cls.name in NOT_BUILT_BY_USERS:
            cls.members.pop("__init__", None)
        for name, member in list(cls.members.items()):
            decorators = member.decorators if isinstance(member, griffe.Function) else []
            if any(x.callable_path.endswith("cached_property") for x in decorators):
                attribute = griffe.Attribute(name, docstring=member.docstring)
                attribute.labels.add("property")
                cls.set_member(name, attribute)

    def on_module_members(self, *, mod: griffe.Module, **_: object) -> None:
        """Griffe would take these for their modules, which have the same names."""
        if mod.path == "dphmm":
            for name, folder in {"compare": "_results", "simulate": "_series"}.items():
                mod.set_member(name, griffe.Alias(name, f"dphmm.{folder}.{name}.{name}"))
