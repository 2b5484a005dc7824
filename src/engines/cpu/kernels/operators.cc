#include "operators.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "share.h"

namespace shortarc {
namespace {

int roundUp(int count, int step) { return (count + step - 1) / step * step; }

// In several sums at once, which the compiler may then keep in one vector.
double dot(const float* a, const float* b, size_t length) {
  float sums[16] = {};
  size_t at = 0;
  for (; at + 16 <= length; at += 16) for (int k = 0; k < 16; k++) sums[k] += a[at + k] * b[at + k];
  return std::inner_product(a + at, a + length, b + at, std::accumulate(sums, sums + 16, 0.0));
}

thread_local Buffer volumeBuffer, sinogramBuffer, misfitBuffer;

// Calls `body(at, workAt, length)` for `count` runs of `length` floats, or for all as one when they have no gaps.
template <class Body> void forRuns(int count, int length, int stride, int workStride, Body body) {
  if (stride == length && workStride == length) return body(0, 0, count * length);
  for (int k = 0; k < count; k++) body(size_t(k) * stride, size_t(k) * workStride, length);
}

enum class Slant { kNone, kLengthen, kShorten };

// A range of z, and how its working copies are laid out.
struct Pass {
  const Machine& machine;
  const Geometry& g;
  int first, slices, rows;
  int columnBorder;  // 1 when the sinogram has a zero border.
  Work work;

  size_t lineFloats() const { return size_t(g.nx + 3) * work.lanes; }
  size_t viewFloats() const { return size_t(g.columns + 3 * columnBorder) * work.rowLanes; }

  template <class Body> void shareCopies(int count, size_t floatsEach, Body body) const {
    share({machine.loops, count * floatsEach < kSharedCopy ? 1 : machine.threads}, count, 0, body);
  }

  void loadVolume(const Blend& blend) const {
    shareCopies(g.ny + 3, lineFloats(), [&](int line, float*) {
      float* const to = work.volume + line * lineFloats();
      const bool empty = !blend.first || line == 0 || line > g.ny;
      const size_t cleared = empty || slices < work.lanes ? lineFloats() : work.lanes;
      std::fill_n(to, cleared, 0.f);
      std::fill_n(to + lineFloats() - 2 * work.lanes, 2 * work.lanes, 0.f);
      if (empty) return;
      const size_t start = size_t(line - 1) * g.nx * g.nz + first;
      const float a = blend.firstWeight, b = blend.secondWeight;
      forRuns(g.nx, slices, g.nz, work.lanes, [&](size_t at, size_t workAt, int length) {
        const float *x = blend.first + start + at, *y = blend.second + start + at;
        float* __restrict out = to + work.lanes + workAt;
        for (int k = 0; k < length; k++) out[k] = a * x[k] + b * y[k];
      });
    });
  }
  void storeLine(int y, float* volume, float floor) const {
    forRuns(g.nx, slices, g.nz, work.lanes, [&, floor](size_t at, size_t workAt, int length) {
      const float* from = work.volume + (y + 1) * lineFloats() + work.lanes + workAt;
      float* __restrict out = volume + size_t(y) * g.nx * g.nz + first + at;
      for (int k = 0; k < length; k++) out[k] = from[k] < floor ? floor : from[k];
    });
  }
  // The same, but each voxel goes only its `leeway` of the way from `start` to the working volume.
  void storeLine(int y, float* volume, float floor, const Blend& start, const float* leeway) const {
    const float a = start.firstWeight, b = start.secondWeight;
    forRuns(g.nx, slices, g.nz, work.lanes, [&, floor](size_t at, size_t workAt, int length) {
      at += size_t(y) * g.nx * g.nz + first;
      const float* to = work.volume + (y + 1) * lineFloats() + work.lanes + workAt;
      const float *x = start.first + at, *w = start.second + at, *share = leeway + at;
      float* __restrict out = volume + at;
      for (int k = 0; k < length; k++) {
        const float from = a * x[k] + b * w[k], value = from + share[k] * (to[k] - from);
        out[k] = value < floor ? floor : value;
      }
    });
  }
  // Copies the rows of one ray of a cone, each times `weight` and how much longer it is than its shadow from above.
  template <bool Inverse> void slant(int view, int column, const float* from, float* __restrict out, float weight) const {
    const Ray& ray = g.rays[size_t(view) * g.columns + column];
    const float perMm = std::fabs(ray.depthStep) / ray.lengthMm;
    const float firstSlope = g.firstRowMm[view] * perMm, step = g.rowPitchMm * perMm;
    for (int k = 0, count = rows; k < count; k++) {
      const float slope = firstSlope + k * step, obliquity = std::sqrt(1 + slope * slope);
      out[k] = Inverse ? weight * from[k] / obliquity : weight * from[k] * obliquity;
    }
  }
  // `sinogram` starts at this pass's first row, and its columns lie `stride` apart. `shares` weigh each ray.
  void loadSinogram(const float* sinogram, int stride, Slant way, float weight = 1, const float* shares = nullptr) const {
    shareCopies(g.views, viewFloats(), [&](int view, float*) {
      float* const to = work.sinogram + view * viewFloats();
      std::fill_n(to, viewFloats(), 0.f);
      for (int column = 0; column < g.columns; column++) {
        const size_t ray = size_t(view) * g.columns + column;
        const float *from = sinogram + ray * stride, factor = shares ? weight * shares[ray] : weight;
        float* __restrict out = to + (column + columnBorder) * work.rowLanes;
        if (!g.cone || way == Slant::kNone) for (int k = 0, count = rows; k < count; k++) out[k] = factor * from[k];
        else if (way == Slant::kLengthen) slant<false>(view, column, from, out, factor);
        else if (factor) slant<true>(view, column, from, out, factor);
      }
    });
  }
  // `values` holds this pass's rows alone, and `mask` is laid out like the whole sinogram.
  void hide(float* values, const float* mask) const {
    if (!mask) return;
    shareCopies(g.views, viewFloats(), [&](int view, float*) {
      forRuns(g.columns, rows, g.rows, rows, [&](size_t at, size_t outAt, int length) {
        const float* from = mask + size_t(view) * g.columns * g.rows + first + at;
        float* __restrict out = values + size_t(view) * g.columns * rows + outAt;
        for (int k = 0; k < length; k++) out[k] *= from[k];
      });
    });
  }
  void storeView(int view, float* sinogram, int stride, const float* measured) const {
    float* const to = sinogram + size_t(view) * g.columns * stride;
    const float* const from = work.sinogram + view * viewFloats();
    if (g.cone) {
      for (int column = 0; column < g.columns; column++)
        slant<false>(view, column, from + column * work.rowLanes, to + column * stride, 1);
    } else {
      forRuns(g.columns, rows, stride, work.rowLanes,
              [&](size_t at, size_t workAt, int length) { std::copy_n(from + workAt, length, to + at); });
    }
    if (!measured) return;
    forRuns(g.columns, rows, g.rows, stride, [&](size_t at, size_t outAt, int length) {
      const float* from = measured + size_t(view) * g.columns * g.rows + first + at;
      float* __restrict out = to + outAt;
      for (int k = 0; k < length; k++) out[k] -= from[k];
    });
  }

  // Of the working volume, less `measured` if that is given. `sinogram` and `stride` are as in loadSinogram.
  void project(float* sinogram, int stride, const float* measured = nullptr) const {
    const int groups = std::min(g.views, roundUp(roundUp(g.views, kGroupViews) / kGroupViews, machine.threads));
    share(machine, groups, scratchFloats(g, work), [&](int group, float* scratch) {
      const int firstView = group * g.views / groups, endView = (group + 1) * g.views / groups;
      std::fill(work.sinogram + firstView * viewFloats(), work.sinogram + endView * viewFloats(), 0.f);
      machine.loops.project(g, work, firstView, endView, scratch);
      for (int view = firstView; view < endView; view++) storeView(view, sinogram, stride, measured);
    });
  }
  // The working volume plus the adjoint of the working sinogram. A block of slabs belongs to one thread, so the two
  // axes take turns. The second one's blocks are whole lines, which are stored while they are still in cache.
  template <class Store> void addAdjoint(Store storeLine) const {
    for (int axis = 0; axis < 2; axis++) {
      const int blocks = roundUp(axis ? g.ny : g.nx, kBlockSlabs) / kBlockSlabs;
      share(machine, blocks, scratchFloats(g, work), [&](int block, float* scratch) {
        const int slab = block * kBlockSlabs;
        machine.loops.adjoint(g, work, axis, slab, scratch);
        for (int y = slab; axis && y < std::min(g.ny, slab + kBlockSlabs); y++) storeLine(y);
      });
    }
  }
};

// A cone needs all of z at once. Other beams take a vector of slices at a time.
template <class Body>
void forPasses(const Machine& machine, const Geometry& g, int columnBorder, int rowGuard, Body body) {
  for (int first = 0; first < g.nz;) {
    const int left = g.nz - first;
    const int lanes = g.cone ? roundUp(g.nz, kMaxLanes) : left > 8 ? kMaxLanes : left > 4 ? 8 : left > 1 ? 4 : 1;
    const int slices = std::min(left, lanes);
    const int rowLanes = g.cone ? roundUp(g.rows, kMaxLanes) + rowGuard : lanes;
    Pass pass{machine, g, first, slices, g.cone ? g.rows : slices, columnBorder, {nullptr, nullptr, lanes, rowLanes}};
    pass.work.volume = volumeBuffer.reserve((g.ny + 3) * pass.lineFloats());
    pass.work.sinogram = sinogramBuffer.reserve(g.views * pass.viewFloats());
    body(pass);
    first += slices;
  }
}

}  // namespace

void project(const Machine& machine, const Geometry& g, const float* volume, float* sinogram) {
  forPasses(machine, g, 0, 0, [&](const Pass& pass) {
    pass.loadVolume({volume, volume});
    pass.project(sinogram + pass.first, g.rows);
  });
}

void adjoint(const Machine& machine, const Geometry& g, const float* sinogram, float* volume) {
  forPasses(machine, g, 0, kGuard, [&](const Pass& pass) {
    pass.loadSinogram(sinogram + pass.first, g.rows, Slant::kLengthen);
    pass.loadVolume({});
    pass.addAdjoint([&](int y) { pass.storeLine(y, volume, -INFINITY); });
  });
}

double descend(const Machine& machine, const Geometry& g, const Blend& start, const Descent& d, float* volume) {
  std::vector<double> misfits(g.views);
  forPasses(machine, g, 0, kGuard, [&](const Pass& pass) {
    // The working sinogram is free between the projection and the adjoint.
    float *const filtered = misfitBuffer.reserve(size_t(g.views) * g.columns * pass.rows), *const residual = pass.work.sinogram;
    pass.loadVolume(start);
    pass.project(filtered, pass.rows, d.measured);
    pass.hide(filtered, d.mask);
    const size_t length = size_t(g.columns) * pass.rows;
    pass.shareCopies(g.views, length, [&](int view, float*) { std::copy_n(filtered + view * length, length, residual + view * length); });
    filter(machine, filtered, filtered, g.views, g.columns, pass.rows, d.response);
    pass.shareCopies(g.views, length, [&](int view, float*) { misfits[view] += dot(residual + view * length, filtered + view * length, length); });
    pass.hide(filtered, d.mask);
    pass.loadSinogram(filtered, pass.rows, Slant::kLengthen, -d.step, d.shares);
    pass.addAdjoint([&](int y) {
      if (d.leeway) pass.storeLine(y, volume, d.floor, start, d.leeway);
      else pass.storeLine(y, volume, d.floor);
    });
  });
  return std::accumulate(misfits.begin(), misfits.end(), 0.0);
}

void backproject(const Machine& machine, const Geometry& g, const float* sinogram, float* volume, const Filtering* f) {
  forPasses(machine, g, 1, 0, [&](const Pass& pass) {
    pass.loadSinogram(sinogram + pass.first, g.rows, f ? Slant::kShorten : Slant::kNone, 1, f ? f->perRay : nullptr);
    const int rowLanes = pass.work.rowLanes;
    float* const inside = pass.work.sinogram + rowLanes;
    if (f) filter(machine, inside, inside, g.views, g.columns, rowLanes, f->response, 3 * rowLanes);
    pass.loadVolume(f && f->adds ? Blend{volume, volume} : Blend{});
    const int across = roundUp(g.nx, kTile) / kTile, down = roundUp(g.ny, kTile) / kTile;
    share(machine, across * down, scratchFloats(g, pass.work), [&](int tile, float* scratch) {
      machine.loops.backproject(g, pass.work, f ? f->mask : nullptr, tile % across * kTile, tile / across * kTile, scratch);
    });
    pass.shareCopies(g.ny, pass.lineFloats(), [&](int y, float*) { pass.storeLine(y, volume, -INFINITY); });
  });
}

void filter(const Machine& machine, const float* input, float* output, int views, int columns, int rows,
            const Response& response, size_t gap) {
  const int length = response.length;
  std::vector<float> reversed(length);
  for (int k = 0, mirror = 0; k < length; k++) {
    reversed[k] = response.values[mirror] / length;
    for (int bit = length / 2; bit && !((mirror ^= bit) & bit);) bit /= 2;
  }
  thread_local std::vector<float> twiddles;
  if (int(twiddles.size()) != length) {
    twiddles.resize(length);
    for (int k = 0; k < length; k++) {
      const double angle = -2 * M_PI * (k / 2) / length;
      twiddles[k] = k % 2 ? std::sin(angle) : std::cos(angle);
    }
  }
  const size_t viewStride = size_t(columns) * rows + gap;
  const Filter f{input, output, views * rows, columns, rows, length, viewStride, reversed.data(), twiddles.data()};
  const int lines = machine.loops.filterLines;
  share(machine, roundUp(f.lines, lines) / lines, size_t(length) * lines,
        [&](int task, float* scratch) { machine.loops.filter(f, task * lines, scratch); });
}

void smooth(const Machine& machine, const Smoothing& s) {
  const int bands = size_t(s.ny) * s.nx * s.nz < kSharedCopy ? 1 : std::min(s.ny, machine.threads);
  share(machine, bands, scratchFloats(s), [&](int band, float* scratch) {
    machine.loops.smooth(s, band * s.ny / bands, (band + 1) * s.ny / bands, scratch);
  });
}

void releaseWork() {
  volumeBuffer.release();
  sinogramBuffer.release();
  misfitBuffer.release();
  scratches.clear();
}

}  // namespace shortarc
