// How a kernel's one body runs on any device.
//
// A team owns a run of neighbouring outputs along z, or along the detector's rows, and writes no others. It works in
// steps: `team.each(count, step)` calls `step(k)` for every k below `count`, in any order or all at once, and ends when
// all have. Steps hand values on through `team.scratch`. On a card a team is up to a warp of threads, and its scratch
// is shared memory. On a processor it is one thread's loop, which the compiler turns into vector instructions.
#pragma once
#include <cmath>

#include "call.h"

#ifdef __CUDACC__
#define BODY __host__ __device__ __forceinline__
#else
#define BODY inline
#endif

namespace shortarc {

constexpr int kWarp = 32;

template <class T> BODY T lesser(T a, T b) { return a < b ? a : b; }
template <class T> BODY T greater(T a, T b) { return a > b ? a : b; }
// What is not a number becomes `low`, so the result is always safe as an index.
template <class T> BODY T clamp(T value, T low, T high) { return lesser(greater(value, low), high); }
// The whole part of `value`, held within [0, count].
BODY int indexWithin(float value, int count) { return int(clamp(value, 0.f, float(count))); }

// The outputs [first, first + count) of one line.
struct Run {
  int64_t line;
  int first, count;
};

// Each thread of a team has `Items` outputs of a run, and the team has `Lines` runs' worth of scratch.
template <int Items, int Lines> struct Kernel {
  static constexpr int kScratchPerThread = Items * Lines;
  int shape[3];
  float* out = nullptr;
  // A team's threads, a power of two, and the most outputs that it has in a line.
  int width, run;
  int runsPerLine;
  int64_t teams;

  // The output is `[a, b, depth]`, and `longest` is the longest line that a team reads or writes.
  void plan(int a, int b, int depth, int64_t lines, int longest) {
    shape[0] = a, shape[1] = b, shape[2] = depth;
    for (width = 1; width < lesser(longest, kWarp);) width *= 2;
    run = width * Items;
    runsPerLine = (depth - 1) / run + 1;
    teams = lines * runsPerLine;
  }

  BODY Run runOf(int64_t team) const {
    const int64_t line = team / runsPerLine;
    const int first = int(team - line * runsPerLine) * run;
    return {line, first, lesser(run, shape[2] - first)};
  }
};

}  // namespace shortarc
