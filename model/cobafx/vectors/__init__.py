"""Golden vector sets: input codes and every stage's answer, in files that any simulator reads."""
