"""The primal-dual subgradient method, on one rank."""
