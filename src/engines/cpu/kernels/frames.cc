#include "frames.h"

#include "share.h"

namespace shortarc {
namespace {

constexpr int kTaskPixels = 4096;
// Each pixel's slices lie far from the last one's, so they are asked for this many pixels ahead.
constexpr int kAhead = 12;

// Calls `body(line, place, next)`, where the first and the last are the starts of two pixels' lines along z.
template <class Body> void forPixels(const Machine& machine, const Frames& f, Body body) {
  share(machine, (f.pixels + kTaskPixels - 1) / kTaskPixels, 0, [&](int task, float*) {
    for (int k = task * kTaskPixels, end = std::min(f.pixels, k + kTaskPixels); k < end; k++)
      body(size_t(f.route[2 * k]) * f.slices, size_t(f.route[2 * k + 1]), size_t(f.route[2 * std::min(k + kAhead, end - 1)]) * f.slices);
  });
}

}  // namespace

void toFrames(const Machine& machine, const std::vector<Term>& terms, const Frames& f) {
  const size_t channels = terms.size() / 2;
  forPixels(machine, f, [&, count = f.count, stride = f.stride](size_t line, size_t place, size_t next) {
    for (size_t channel = 0; channel < channels; channel++) {
      const Term a = terms[2 * channel], b = terms[2 * channel + 1];
      const float *const first = a.volume + f.firstSlice, *const second = b.volume + f.firstSlice;
      for (const float* ahead : {first + next, second + next}) __builtin_prefetch(ahead), __builtin_prefetch(ahead + count - 1);
      float* const to = f.values + place * channels + channel;
      for (int k = 0; k < count; k++) to[k * stride] = a.weight * first[line + k] + b.weight * second[line + k];
    }
  });
}

void fromFrames(const Machine& machine, const Frames& f, float* volume) {
  forPixels(machine, f, [=, slices = volume + f.firstSlice](size_t line, size_t place, size_t next) {
    __builtin_prefetch(slices + next, 1), __builtin_prefetch(slices + next + f.count - 1, 1);
    for (int k = 0; k < f.count; k++) slices[line + k] = f.values[k * f.stride + place];
  });
}

}  // namespace shortarc
