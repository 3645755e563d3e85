#include "core/model/shared_work.hpp"

#include <ctime>

namespace driftmix {

double processor_seconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

}  // namespace driftmix
