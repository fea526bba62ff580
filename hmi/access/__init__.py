"""Who may do what: users, roles, certificates and log-ins, for every way in."""
