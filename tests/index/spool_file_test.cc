#include "server/index/spool_file.h"

#include <numeric>
#include <vector>

#include "tests/support/status.h"

namespace cachereplay {
namespace {

// Large enough that space is given back, and of a length that is no whole number of pages.
std::string ContentOf(size_t piece) {
  return std::string(1'000'003, static_cast<char>('A' + piece));
}

void ExpectToTakeInOrder(const std::vector<size_t>& order) {
  SpoolFile file(testing::TempDir());
  std::vector<SpoolFile::Piece> pieces(order.size());
  for (size_t i = 0; i < order.size(); ++i) pieces[i] = Must(file.Append(ContentOf(i)));
  std::string bytes;
  for (const size_t i : order) {
    ASSERT_TRUE(file.Take(pieces[i], bytes).ok());
    ASSERT_TRUE(bytes == ContentOf(i)) << i;
  }
}

TEST(SpoolFile, TakingPiecesLeavesTheOthersWhole) {
  std::vector<size_t> order(24);
  std::iota(order.begin(), order.end(), 0);
  ExpectToTakeInOrder(order);
  ExpectToTakeInOrder({order.rbegin(), order.rend()});
  ExpectToTakeInOrder({5, 6, 4, 7, 3, 8, 9, 10, 11, 2, 12, 0, 14, 13, 1});
}

}  // namespace
}  // namespace cachereplay
