// Runs the kernels on a CUDA device. This is all that a card runs and a processor does not.
#include <climits>

#include "operations.h"

namespace shortarc {
namespace {

constexpr int kBlockThreads = 128;

// Neighbouring threads of one warp, which take neighbouring items.
struct Threads {
  float* scratch;
  int width, rank;
  unsigned members;

  template <class Step> BODY void each(int count, Step step) const {
#ifdef __CUDA_ARCH__
#pragma unroll 1
    for (int k = rank; k < count; k += width) step(k);
    __syncwarp(members);
#endif
  }
};

// Naming one block as the least that must fit lets a thread have all the registers that it needs.
template <class Body> __global__ void __launch_bounds__(kBlockThreads, 1) runTeams(const __grid_constant__ Body kernel) {
  __shared__ float scratch[kBlockThreads * Body::kScratchPerThread + 1];
  const int width = kernel.width, rank = threadIdx.x % width, leader = threadIdx.x - rank;
  const int64_t team = int64_t(blockIdx.x) * (kBlockThreads / width) + leader / width;
  if (team >= kernel.teams) return;
  const unsigned members = (UINT_MAX >> (kWarp - width)) << (leader % kWarp);
  kernel(Threads{scratch + leader * Body::kScratchPerThread, width, rank, members}, kernel.runOf(team));
}

struct OnCard {
  template <class Body> static const char* launch(Body kernel, const Device& device) {
    const int64_t blocks = (kernel.teams * kernel.width - 1) / kBlockThreads + 1;
    if (blocks > INT_MAX) return "the result is too large for one launch";
    void* arguments[] = {&kernel};
    const cudaError_t status = cudaLaunchKernel(runTeams<Body>, dim3(unsigned(blocks)), dim3(kBlockThreads), arguments, 0,
                                                static_cast<cudaStream_t>(device.stream));
    return status == cudaSuccess ? nullptr : cudaGetErrorString(status);
  }
};

}  // namespace

std::vector<Operation> gpuOperations() { return operationsBy<OnCard>(); }

}  // namespace shortarc
