#include "taps.h"

#include "share.h"

namespace shortarc {
namespace {

// `row` runs over the outer axis and the new elements together.
void addRows(const Taps taps, const float* values, float* out, size_t row, size_t endRow) {
  const size_t inner = taps.inner;
  const float* from = values + row / taps.count * taps.length * inner;
  for (int k = row % taps.count; row < endRow; row++) {
    float* const to = out + row * inner;
    const int first = taps.starts[k], end = taps.starts[k + 1];
    if (inner == 1) {
      float sum = *to;
      for (int tap = first; tap < end; tap++) sum += taps.weights[tap] * from[taps.indices[tap]];
      *to = sum;
    } else {
      for (int tap = first; tap < end; tap++) {
        const float weight = taps.weights[tap], *const line = from + taps.indices[tap] * inner;
        for (size_t at = 0; at < inner; at++) to[at] += weight * line[at];
      }
    }
    if (++k == taps.count) k = 0, from += taps.length * inner;
  }
}

}  // namespace

void addTaps(const Machine& machine, const Taps& taps, const float* values, float* out) {
  const size_t rows = size_t(taps.outer) * taps.count, perTask = kSharedCopy / taps.inner + 1;
  share(machine, (rows + perTask - 1) / perTask, 0,
        [&](int task, float*) { addRows(taps, values, out, task * perTask, std::min(rows, (task + 1) * perTask)); });
}

}  // namespace shortarc
