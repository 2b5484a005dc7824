// Parallel and fan beams through a stack of slices: one ray's steps serve a whole vector of them.
#pragma once
#include "steps.h"

namespace shortarc {
namespace {

template <bool Adjoint, int Count>
void crossStack(const Geometry& g, const Work w, const Block block, int firstView, int endView) {
  const Tracer tracer(g, block, Count);
  const Ray *const rays = g.rays, *const end = rays + size_t(endView) * g.columns, *waiting = nullptr;
  Steps steps[2];
  int turn = 0;
  for (const Ray* ray = rays + size_t(firstView) * g.columns;; ray++) {
    if (ray < end) {
      if (!block.isCrossedBy(*ray)) continue;
      tracer.trace(*ray, steps[turn]);
    }
    // Each ray is traced one turn ahead, so that its steps are in memory by the time they are read.
    turn ^= 1;
    if (waiting) {
      float* const samples = w.sinogram + (waiting - rays) * Count;
      if (Adjoint) steps[turn].scatter<Count>(samples, waiting->lengthMm, w.volume);
      else steps[turn].gather<Count>(w.volume).addTo(samples, waiting->lengthMm);
    }
    if (ray >= end) return;
    waiting = ray;
  }
}

}  // namespace
}  // namespace shortarc
