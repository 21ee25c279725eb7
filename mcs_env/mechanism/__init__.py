"""The paper's two-phase mechanism, on plain arrays. Nothing here changes an episode."""
