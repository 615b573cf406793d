#pragma once

// Compiles a function once for each vector instruction set, and picks one when the program loads,
// so one binary runs on any x86-64. For functions private to a .cc file.
#if defined(__x86_64__) && !defined(__clang__) && !defined(__SANITIZE_THREAD__)
#define CACHEREPLAY_VECTORIZED                                                 \
  __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default"), \
                 optimize("tree-vectorize", "vect-cost-model=dynamic", "fp-contract=off")))
#else
#define CACHEREPLAY_VECTORIZED
#endif
