"""The paper itself: its tables, the verdicts on its claims, and the article."""
