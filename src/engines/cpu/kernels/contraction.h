// Shares a contraction out among the threads.
#pragma once
#include "operators.h"

namespace shortarc {

// If it may be `rough`, a processor that has bfloat16 rounds both factors to that, and takes two terms at once.
void contract(const Machine&, const Contraction&, bool rough);

}  // namespace shortarc
