#include "operators.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstdint>
#include <system_error>
#include <thread>
#include <vector>

namespace shortarc {
namespace {

int roundUp(int count, int step) { return (count + step - 1) / step * step; }

class Buffer {
 public:
  // Aligned to a cache line, with kGuard zeros in front. The rest keeps whatever it held.
  float* reserve(size_t count) {
    const size_t room = count + kGuard + kOverread + 16;
    if (floats_.size() < room) release(), floats_.resize(room);
    float* start = reinterpret_cast<float*>((reinterpret_cast<uintptr_t>(floats_.data()) + 63) & ~uintptr_t(63));
    std::fill_n(start, kGuard, 0.f);
    return start + kGuard;
  }
  void release() { std::vector<float>().swap(floats_); }

 private:
  std::vector<float> floats_;
};

thread_local Buffer volumeBuffer, sinogramBuffer;

// Calls `body(task, scratch)` for every task. Each thread's scratch starts as zeros.
template <class Body> void share(const Machine& machine, int tasks, size_t scratchFloats, Body body) {
  const int threads = std::max(1, std::min(machine.threads, tasks));
  std::vector<Buffer> buffers(threads);
  std::vector<float*> scratch;
  for (Buffer& buffer : buffers) scratch.push_back(buffer.reserve(scratchFloats));
  std::atomic<int> next{0};
  const auto run = [&](int thread) {
    for (int task; (task = next++) < tasks;) body(task, scratch[thread]);
  };
  std::vector<std::thread> helpers;
  try {
    for (int thread = 1; thread < threads; thread++) helpers.emplace_back(run, thread);
  } catch (const std::system_error&) {
    // The threads that did start take the rest of the work.
  }
  run(0);
  for (std::thread& helper : helpers) helper.join();
}

// Starting a thread takes longer than copying fewer floats than this.
constexpr size_t kSharedCopy = 1 << 19;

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

  // With no source, it only clears the working copy.
  void loadVolume(const float* volume) const {
    shareCopies(g.ny + 3, lineFloats(), [&](int line, float*) {
      float* to = work.volume + line * lineFloats();
      std::fill_n(to, lineFloats(), 0.f);
      if (!volume || line == 0 || line > g.ny) return;
      copy(volume + size_t(line - 1) * g.nx * g.nz + first, g.nz, to + work.lanes, work.lanes, g.nx, slices, nullptr);
    });
  }
  void storeVolume(float* volume) const {
    shareCopies(g.ny, lineFloats(), [&](int y, float*) {
      copy(work.volume + (y + 1) * lineFloats() + work.lanes, work.lanes, volume + size_t(y) * g.nx * g.nz + first,
           g.nz, g.nx, slices, nullptr);
    });
  }
  void loadSinogram(const float* sinogram, const float* factors) const {
    shareCopies(g.views, viewFloats(), [&](int view, float*) {
      float* to = work.sinogram + view * viewFloats();
      std::fill_n(to, viewFloats(), 0.f);
      if (!sinogram) return;
      copy(sinogram + size_t(view) * g.columns * g.rows + first, g.rows, to + columnBorder * work.rowLanes,
           work.rowLanes, g.columns, rows, factors);
    });
  }
  void storeSinogram(float* sinogram, const float* factors) const {
    shareCopies(g.views, viewFloats(), [&](int view, float*) {
      copy(work.sinogram + view * viewFloats(), work.rowLanes, sinogram + size_t(view) * g.columns * g.rows + first,
           g.rows, g.columns, rows, factors);
    });
  }

  static void copy(const float* __restrict from, int fromStride, float* __restrict to, int toStride, int count,
                   int length, const float* factors) {
    for (int i = 0; i < count; i++, from += fromStride, to += toStride) {
      if (factors) for (int k = 0; k < length; k++) to[k] = from[k] * factors[i * length + k];
      else for (int k = 0; k < length; k++) to[k] = from[k];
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
    pass.loadVolume(volume);
    pass.loadSinogram(nullptr, nullptr);
    const int groups = std::min(g.views, roundUp(roundUp(g.views, kGroupViews) / kGroupViews, machine.threads));
    share(machine, groups, scratchFloats(g, pass.work), [&](int group, float* scratch) {
      machine.loops.project(g, pass.work, group * g.views / groups, (group + 1) * g.views / groups, scratch);
    });
    pass.storeSinogram(sinogram, g.cone ? g.obliquity : nullptr);
  });
}

void adjoint(const Machine& machine, const Geometry& g, const float* sinogram, float* volume) {
  forPasses(machine, g, 0, kGuard, [&](const Pass& pass) {
    pass.loadSinogram(sinogram, g.cone ? g.obliquity : nullptr);
    pass.loadVolume(nullptr);
    // A block of slabs belongs to one thread, so the two axes take turns.
    for (int axis = 0; axis < 2; axis++) {
      const int blocks = roundUp(axis ? g.ny : g.nx, kBlockSlabs) / kBlockSlabs;
      share(machine, blocks, scratchFloats(g, pass.work), [&](int block, float* scratch) {
        machine.loops.adjoint(g, pass.work, axis, block * kBlockSlabs, scratch);
      });
    }
    pass.storeVolume(volume);
  });
}

void backproject(const Machine& machine, const Geometry& g, const float* sinogram, float* volume) {
  forPasses(machine, g, 1, 0, [&](const Pass& pass) {
    pass.loadSinogram(sinogram, nullptr);
    pass.loadVolume(nullptr);
    const int across = roundUp(g.nx, kTile) / kTile, down = roundUp(g.ny, kTile) / kTile;
    share(machine, across * down, scratchFloats(g, pass.work), [&](int tile, float* scratch) {
      machine.loops.backproject(g, pass.work, tile % across * kTile, tile / across * kTile, scratch);
    });
    pass.storeVolume(volume);
  });
}

void filter(const Machine& machine, const float* input, float* output, int views, int columns, int rows,
            const float* response, int length) {
  std::vector<float> reversed(length), twiddles(length);
  for (int k = 0; k < length; k++) {
    int mirror = 0;
    for (int bit = 1; bit < length; bit *= 2) mirror = mirror * 2 + ((k & bit) != 0);
    reversed[k] = response[mirror] / length;
    const double angle = -2 * M_PI * (k / 2) / length;
    twiddles[k] = k % 2 ? std::sin(angle) : std::cos(angle);
  }
  const Filter f{input, output, views * rows, columns, rows, length, reversed.data(), twiddles.data()};
  const int lines = machine.loops.filterLines;
  share(machine, roundUp(f.lines, lines) / lines, size_t(length) * lines,
        [&](int task, float* scratch) { machine.loops.filter(f, task * lines, scratch); });
}

void releaseWork() {
  volumeBuffer.release();
  sinogramBuffer.release();
}

}  // namespace shortarc
