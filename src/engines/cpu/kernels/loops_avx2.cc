#ifdef __x86_64__
#include "backproject.h"
#include "contract.h"
#include "filter.h"
#include "joseph.h"
#include "variation.h"
#include "warp.h"
#include "winograd.h"

namespace shortarc {
const Loops kAvx2Loops = {"avx2", kFilterLines, project, adjoint, backproject, filter, warpRuns, contract, smooth,
    kernelToPoints, convolveTiles, correlateTiles};
}
#endif
