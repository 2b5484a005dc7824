// Runs the kernels on TensorFlow's CPU device.
#include "operations.h"

namespace shortarc {
namespace {

struct Loop {
  float* scratch;

  template <class Step> void each(int count, Step step) const {
#pragma GCC ivdep
    for (int k = 0; k < count; k++) step(k);
  }
};

// The kernel is a copy, so that the compiler knows that no output overlaps it.
template <class Body> __attribute__((flatten)) void runTeams(const Body kernel, int64_t first, int64_t end) {
  alignas(64) float scratch[kWarp * Body::kScratchPerThread + 1];
  for (int64_t team = first; team < end; team++) kernel(Loop{scratch}, kernel.runOf(team));
}

#ifdef __x86_64__
template <class Body>
__attribute__((flatten, target("avx2,fma"))) void runTeamsWide(const Body kernel, int64_t first, int64_t end) {
  runTeams(kernel, first, end);
}
#endif

struct OnProcessor {
  template <class Body> static const char* launch(const Body& kernel, const Device& device) {
    auto teams = runTeams<Body>;
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) teams = runTeamsWide<Body>;
#endif
    device.share(kernel.teams, [&](int64_t first, int64_t end) { teams(kernel, first, end); });
    return nullptr;
  }
};

}  // namespace

std::vector<Operation> cpuOperations() { return operationsBy<OnProcessor>(); }

}  // namespace shortarc
