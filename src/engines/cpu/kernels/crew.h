// Threads that stay from call to call. Starting one takes as long as a small scan's whole projection.
#pragma once
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

namespace shortarc {

class Crew {
 public:
  ~Crew() {
    announce(nullptr, 0);
    for (std::thread& helper : helpers_) helper.join();
  }

  // Calls `work(0)` here, and `work(1)` to `work(helpers)` on the helpers that come before it returns. So `work` must
  // draw its tasks from a common list.
  void run(int helpers, const std::function<void(int)>& work) {
    if (helpers == 0) return work(0);
    try {
      while (int(helpers_.size()) < helpers) helpers_.emplace_back([this, seen = round_.load()] { serve(seen); });
    } catch (const std::system_error&) {
      // The threads that did start take the rest of the work.
    }
    announce(&work, helpers);
    work(0);
    {
      const std::lock_guard lock(mutex_);
      seats_ = 0;
    }
    await(finished_, [&] { return busy_ == 0; });
  }

 private:
  // Long enough to bridge the calls of one step, and too short to take a core from ONNX Runtime.
  static constexpr std::chrono::microseconds kWakeful{300};

  // No work sends the helpers home.
  void announce(const std::function<void(int)>* work, int seats) {
    {
      const std::lock_guard lock(mutex_);
      work_ = work, seats_ = seats, round_++;
    }
    announced_.notify_all();
  }

  template <class Ready> std::unique_lock<std::mutex> await(std::condition_variable& signal, Ready ready) {
    const auto end = std::chrono::steady_clock::now() + kWakeful;
    while (!ready() && std::chrono::steady_clock::now() < end) std::this_thread::yield();
    std::unique_lock lock(mutex_);
    signal.wait(lock, ready);
    return lock;
  }

  void serve(unsigned seen) {
    for (;;) {
      auto lock = await(announced_, [&] { return round_ != seen; });
      const auto* const work = work_;
      if (!work) return;
      seen = round_;
      if (seats_ == 0) continue;
      const int seat = seats_--;
      busy_++;
      lock.unlock();
      (*work)(seat);
      lock.lock();
      if (--busy_ == 0) finished_.notify_one();
    }
  }

  std::vector<std::thread> helpers_;
  std::mutex mutex_;
  std::condition_variable announced_, finished_;
  const std::function<void(int)>* work_ = nullptr;
  int seats_ = 0;
  std::atomic<unsigned> round_{0};
  std::atomic<int> busy_{0};
};

}  // namespace shortarc
