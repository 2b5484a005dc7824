#include "contraction.h"

#include "share.h"

namespace shortarc {
namespace {

// Sharing takes longer than fewer products than this.
constexpr double kSharedProducts = 2e6;

thread_local Buffer aPairs, bPairs;

bool hasPairs(const Loops& loops) {
#ifdef __x86_64__
  return loops.pair && __builtin_cpu_supports("avx512bf16");
#else
  return false;
#endif
}

// Makes it the same sum with half the terms, each of them a pair, if its sizes allow that.
bool pairUp(const Loops& loops, Contraction& c) {
  const bool neighbours = c.aInner == 1 && (c.inner | c.aBatch | c.aRow | c.aOuter) % 2 == 0;
  if (!neighbours && c.outer % 2) return false;
  const Contraction was = c;
  if (neighbours) c.inner /= 2, c.aBatch /= 2, c.aRow /= 2, c.aOuter /= 2;
  else c.outer /= 2;
  c.bInner = c.columns, c.bOuter = c.inner * c.columns;
  float *const a = aPairs.reserve(c.aLength()), *const b = bPairs.reserve(c.bLength());
  loops.pair(was.a, neighbours ? nullptr : was.a + size_t(c.outer) * was.aOuter, a, c.aLength());
  const size_t bApart = neighbours ? was.bInner : size_t(c.outer) * was.bOuter, bStep = (neighbours ? 2 : 1) * was.bInner;
  // Terms that lie side by side are paired in one run.
  const int run = bStep == size_t(c.columns) ? c.inner : 1;
  for (size_t outer = 0; outer < size_t(c.outer); outer++) {
    for (size_t inner = 0; inner < size_t(c.inner); inner += run) {
      const float* const from = was.b + outer * was.bOuter + inner * bStep;
      loops.pair(from, from + bApart, b + outer * c.bOuter + inner * c.columns, size_t(run) * c.columns);
    }
  }
  c.a = a, c.b = b;
  return true;
}

}  // namespace

void contract(const Machine& machine, const Contraction& given, bool rough) {
  Contraction c = given;
  const auto loops = rough && hasPairs(machine.loops) && pairUp(machine.loops, c) ? machine.loops.contractPaired : machine.loops.contract;
  const int threads = double(c.batches) * c.rows * c.columns * c.outer * c.inner < kSharedProducts ? 1 : machine.threads;
  // Neighbouring batches share their input, so each task is a run of them, or else a part of one.
  const int runs = std::min(c.batches, 4 * threads), parts = runs < 4 * threads ? threads : 1;
  const int rows = ((c.rows + parts - 1) / parts + 7) / 8 * 8;
  share({machine.loops, threads}, runs * parts, 0, [&](int task, float*) {
    const int run = task / parts, firstRow = task % parts * rows;
    for (int batch = int64_t(run) * c.batches / runs; batch < int64_t(run + 1) * c.batches / runs; batch++)
      loops(c, batch, firstRow, std::min(c.rows, firstRow + rows));
  });
}

}  // namespace shortarc
