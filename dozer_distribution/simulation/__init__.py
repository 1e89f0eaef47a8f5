"""Sample sites, and a dozer that carries plans out on them."""
