"""Where a grid is weak, and what would help: screens, the N-1 criterion, chains and advice."""
