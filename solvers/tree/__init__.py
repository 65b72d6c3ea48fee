"""Our branch and bound, whose tree is a proof."""
