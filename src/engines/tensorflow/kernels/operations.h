// Every operation, for a device whose `Launcher::launch(kernel, device)` runs all teams and gives a fault or null.
#pragma once
#include "backproject.h"
#include "joseph.h"
#include "solver.h"

namespace shortarc {

template <class Launcher, class Body> void run(Call& call, const Device& device) {
  Body kernel(call);
  if (call.fits() && (kernel.out = device.allocate(kernel.shape))) call.fault = Launcher::launch(kernel, device);
}

template <class Launcher> std::vector<Operation> operationsBy() {
  return {
      {"ShortarcProject", run<Launcher, Project>},
      {"ShortarcAdjoint", run<Launcher, Adjoint>},
      {"ShortarcBackproject", run<Launcher, Backproject>},
      {"ShortarcBackprojectAdjoint", run<Launcher, BackprojectAdjoint>},
      {"ShortarcCombine", run<Launcher, Combine>},
      {"ShortarcSmooth", run<Launcher, Smooth>},
  };
}

}  // namespace shortarc
