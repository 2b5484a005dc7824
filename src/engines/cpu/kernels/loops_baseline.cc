// SSE2 on x86-64 and NEON on arm64: what every such processor has.
#include "backproject.h"
#include "contract.h"
#include "filter.h"
#include "joseph.h"
#include "variation.h"
#include "warp.h"
#include "winograd.h"

namespace shortarc {
const Loops kBaselineLoops = {"baseline", kFilterLines, project, adjoint, backproject, filter, warpRuns, contract, smooth,
    kernelToPoints, convolveTiles, correlateTiles};
}
