// Orders tests by the greedy algorithm for maximum coverage (Bryce and Colbourn, 2006).
#include <queue>

#include "coverage/scan.hpp"

namespace inc {

std::vector<uint32_t> order_tests(const TestTable& table, std::span<const uint32_t> combinations, uint32_t t,
                                  size_t leftover) {
  std::vector<int64_t> gains(table.num_tests());
  const auto add_gain = [&](std::span<const uint32_t> values, int64_t amount) {
    Word any = 0;
    for (size_t w = 0; w < table.test_words(); ++w) {
      Word tests = ~Word(0);
      for (const uint32_t value : values) tests &= table.tests_with(value)[w];
      for (any |= tests; tests; tests &= tests - 1) gains[lowest_bit(w, tests)] += amount;
    }
    return any != 0;
  };
  // The combinations that some test covers, by their first value.
  std::vector<std::vector<size_t>> open(table.num_values());
  size_t num_open = 0;
  for (size_t start = 0; start < combinations.size(); start += t)
    if (add_gain(combinations.subspan(start, t), 1)) open[combinations[start]].push_back(start), ++num_open;

  // Gains only fall, so a test is the best if it comes to the top with its present gain. Ties go to the first.
  std::priority_queue<std::pair<int64_t, int64_t>> ranking;
  for (uint32_t test = 0; test < table.num_tests(); ++test) ranking.emplace(gains[test], -int64_t(test));
  std::vector<uint32_t> order;
  while (num_open && (order.empty() || num_open > leftover)) {
    const auto [gain, rank] = ranking.top();
    const auto test = uint32_t(-rank);
    ranking.pop();
    if (gain != gains[test]) {
      ranking.emplace(gains[test], rank);
      continue;
    }
    order.push_back(test);
    const Word* const held = table.values_of(test);
    const auto strike = [&](size_t start) {
      const auto values = combinations.subspan(start, t);
      return std::ranges::all_of(values, [&](uint32_t value) { return has_bit(held, value); }) && add_gain(values, -1);
    };
    for_each_bit(held, 0, words_for(open.size()), [&](uint32_t value) { num_open -= std::erase_if(open[value], strike); });
  }
  return order;
}

}  // namespace inc
