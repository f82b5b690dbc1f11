"""Things that hang together."""

from collections.abc import Iterable, Sequence


def connected_groups(sets: Iterable[Sequence[str]]) -> list[list[str]]:
    """Merges the sets that share a member. Each group is sorted, and so is the list."""
    group_of: dict[str, list[str]] = {}
    for members in sets:
        for member in members:
            groups = group_of.setdefault(members[0], [members[0]]), group_of.setdefault(member, [member])
            smaller, larger = sorted(groups, key=len)
            if smaller is not larger:
                larger += smaller
                group_of.update(dict.fromkeys(smaller, larger))
    return sorted(sorted(group) for member, group in group_of.items() if group[0] == member)
