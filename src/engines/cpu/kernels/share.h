// Shares tasks out among the threads, each with scratch memory of its own.
#pragma once
#include <algorithm>
#include <atomic>
#include <cstdint>
#include <cstdlib>
#include <memory>
#include <vector>

#include "crew.h"
#include "operators.h"

namespace shortarc {

class Buffer {
 public:
  // Aligned to a cache line, with kOverread zeros in front. The rest keeps whatever it held.
  float* reserve(size_t count) {
    const size_t room = count + 2 * kOverread + 16;
    if (size_ < room) {
      release();
      // calloc leaves a large block untouched, so the threads that fill it share its page faults.
      floats_.reset(static_cast<float*>(std::calloc(room, sizeof(float))));
      if (!floats_) throw std::bad_alloc();
      size_ = room;
    }
    float* start = reinterpret_cast<float*>((reinterpret_cast<uintptr_t>(floats_.get()) + 63) & ~uintptr_t(63));
    std::fill_n(start, kOverread, 0.f);
    return start + kOverread;
  }
  void release() { floats_.reset(), size_ = 0; }

 private:
  std::unique_ptr<float, void (*)(void*)> floats_{nullptr, std::free};
  size_t size_ = 0;
};

inline thread_local Crew crew;
inline thread_local std::vector<Buffer> scratches;

// What each thread's scratch starts as.
enum class Scratch { kZeros, kAnything };

// Calls `body(task, scratch)` for every task.
template <Scratch Start = Scratch::kZeros, class Body>
void share(const Machine& machine, int tasks, size_t scratchFloats, Body body) {
  const int threads = std::max(1, std::min(machine.threads, tasks));
  if (int(scratches.size()) < threads) scratches.resize(threads);
  std::vector<float*> scratch;
  for (int thread = 0; thread < threads; thread++) scratch.push_back(scratches[thread].reserve(scratchFloats));
  std::atomic<int> next{0};
  crew.run(threads - 1, [&](int thread) {
    if (Start == Scratch::kZeros) std::fill_n(scratch[thread], scratchFloats, 0.f);
    for (int task; (task = next++) < tasks;) body(task, scratch[thread]);
  });
}

// Sharing takes longer than copying fewer floats than this.
constexpr size_t kSharedCopy = 1 << 16;

}  // namespace shortarc
