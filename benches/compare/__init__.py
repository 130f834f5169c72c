"""kyplet beside other solvers, on the same problems. `benches/compare.sh` runs it."""
