"""The ground structure: its scaling, its candidates, their pricing and the filters."""
