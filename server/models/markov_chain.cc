#include "server/models/markov_chain.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <span>
#include <unordered_map>

namespace cachereplay {
namespace {

using StateId = uint32_t;
using States = std::vector<StateId>;

struct Edge {
  StateId to;
  uint8_t object;
  bool hit;
  double chance;
};

struct Graph {
  std::vector<Edge> edges;
  std::vector<size_t> starts{0};  // Of each state's edges.
  std::vector<double> leaving;    // The chance of going to another state.

  size_t size() const { return leaving.size(); }
  std::span<const Edge> From(StateId state) const {
    return {edges.data() + starts[state], edges.data() + starts[state + 1]};
  }
};

// State 0 is the start.
StatusOr<Graph> Explore(const std::vector<Item>& items, const ChainState& start,
                        const ChainRule& rule, const StopCheck& stop) {
  Graph graph;
  std::unordered_map<ChainState, StateId> ids{{start, 0}};
  std::vector<const ChainState*> states{&ids.begin()->first};
  std::vector<Branch> branches;
  for (StateId from = 0; from < states.size(); ++from) {
    if (from % 1024 == 0) RETURN_IF_ERROR(stop());
    graph.leaving.push_back(0);
    for (size_t object = 0; object < items.size(); ++object) {
      branches.clear();
      const bool hit = rule(*states[from], static_cast<char>(object), branches);
      for (const Branch& branch : branches) {
        const auto [entry, is_new] = ids.try_emplace(branch.state, states.size());
        if (is_new) states.push_back(&entry->first);
        const double chance = branch.chance * items[object].probability;
        graph.edges.push_back({entry->second, static_cast<uint8_t>(object), hit, chance});
        if (entry->second != from) graph.leaving.back() += chance;
      }
    }
    graph.starts.push_back(graph.edges.size());
  }
  return graph;
}

// Tarjan's strongly connected components, each before all that it leads to.
std::vector<States> Components(const Graph& graph) {
  constexpr StateId kDone = std::numeric_limits<StateId>::max();
  struct Visit {
    StateId state;
    size_t edge;
    StateId order;  // Its height on `open`, from 1.
  };
  std::vector<States> components;
  States low(graph.size()), open{0};
  std::vector<Visit> path{{0, 0, low[0] = 1}};
  while (!path.empty()) {
    Visit& visit = path.back();
    if (visit.edge < graph.starts[visit.state + 1]) {
      const StateId to = graph.edges[visit.edge].to;
      if (low[to] == 0) {
        open.push_back(to);
        path.push_back({to, graph.starts[to], low[to] = open.size()});
      } else {
        low[visit.state] = std::min(low[visit.state], low[to]);
        ++visit.edge;
      }
      continue;
    }
    if (low[visit.state] == visit.order) {
      States& component = components.emplace_back(open.begin() + visit.order - 1, open.end());
      open.resize(visit.order - 1);
      for (const StateId state : component) low[state] = kDone;
      std::sort(component.begin(), component.end());
    }
    path.pop_back();
  }
  std::reverse(components.begin(), components.end());
  return components;
}

// A chain on one component, with its states numbered from 0 and no edge from a state to itself.
struct Flow {
  StateId from;
  StateId to;
  double chance;
};

// State reduction (Grassmann, Taksar and Heyman 1985): it never subtracts, so skew does no harm.
std::vector<double> BalanceDirectly(size_t n, const std::vector<Flow>& flows) {
  std::vector<double> matrix(n * n), balance(n);
  for (const Flow& flow : flows) matrix[flow.from * n + flow.to] += flow.chance;
  for (size_t last = n - 1; last > 0; --last) {
    const double* row = &matrix[last * n];
    const double leaving = std::accumulate(row, row + last, 0.0);
    for (size_t i = 0; i < last; ++i) {
      const double via = matrix[i * n + last] /= leaving;
      if (via == 0) continue;
      for (size_t j = 0; j < last; ++j) matrix[i * n + j] += via * row[j];
    }
  }
  balance[0] = 1;
  for (size_t j = 1; j < n; ++j) {
    for (size_t i = 0; i < j; ++i) balance[j] += balance[i] * matrix[i * n + j];
  }
  return balance;
}

size_t MostSweeps(size_t edges) { return 100 + 2'000'000'000 / (edges + 20'000); }

// Gauss-Seidel, damped so that a periodic chain settles too.
StatusOr<std::vector<double>> BalanceBySweeps(size_t n, std::vector<Flow> flows,
                                              const StopCheck& stop) {
  std::stable_sort(flows.begin(), flows.end(), [](Flow a, Flow b) { return a.to < b.to; });
  std::vector<double> leaving(n), balance(n, 1);
  for (const Flow& flow : flows) leaving[flow.from] += flow.chance;
  for (size_t sweep = 0; sweep < MostSweeps(flows.size()); ++sweep) {
    RETURN_IF_ERROR(stop());
    double change = 0, total = 0;
    auto flow = flows.begin();
    for (size_t state = 0; state < n; ++state) {
      double inflow = 0;
      for (; flow != flows.end() && flow->to == state; ++flow) {
        inflow += balance[flow->from] * flow->chance;
      }
      const double step = 0.95 * (inflow / leaving[state] - balance[state]);
      change += std::abs(step);
      total += balance[state] += step;
    }
    if (change < 1e-14 * total) return balance;
  }
  return Invalid(
      "the chain mixes too slowly to solve, as some objects are far rarer than others. Leave those "
      "out, or use an approximation.");
}

// The stationary distribution of an irreducible chain.
StatusOr<std::vector<double>> Balance(size_t n, std::vector<Flow> flows, const StopCheck& stop) {
  constexpr size_t kMostDirectStates = 800;
  ASSIGN_OR_RETURN(std::vector<double> balance, n <= kMostDirectStates
                                                    ? BalanceDirectly(n, flows)
                                                    : BalanceBySweeps(n, std::move(flows), stop));
  const double total = std::accumulate(balance.begin(), balance.end(), 0.0);
  for (double& share : balance) share /= total;
  return balance;
}

struct LongRun {
  std::vector<double> shares;  // Of the time spent in each state.
  size_t closed_classes = 0;
};

// Follows the start's mass through the components. A closed one keeps what reaches it. Any other
// passes it on, in the proportions of a chain that comes back in whenever it has left.
StatusOr<LongRun> FindLongRun(const Graph& graph, const StopCheck& stop) {
  LongRun run{std::vector<double>(graph.size())};
  run.shares[0] = 1;
  States place(graph.size());
  for (const States& component : Components(graph)) {
    const auto outside = static_cast<StateId>(component.size());
    for (StateId i = 0; i < outside; ++i) place[component[i]] = i;
    const auto place_of = [&](StateId state) {
      return place[state] < outside && component[place[state]] == state ? place[state] : outside;
    };
    std::vector<Flow> flows;
    double mass = 0;
    bool closed = true;
    for (const StateId state : component) {
      mass += run.shares[state];
      for (const Edge& edge : graph.From(state)) {
        if (edge.to != state) flows.push_back({place[state], place_of(edge.to), edge.chance});
        closed = closed && place_of(edge.to) != outside;
      }
    }
    if (mass == 0) continue;
    for (StateId i = 0; i < outside && !closed; ++i) {
      flows.push_back({outside, i, run.shares[component[i]] / mass});
    }
    ASSIGN_OR_RETURN(const std::vector<double> balance,
                     Balance(outside + (closed ? 0 : 1), std::move(flows), stop));
    run.closed_classes += closed;
    for (const StateId state : component) {
      const double share = mass * balance[place[state]];
      run.shares[state] = closed ? share : 0;
      for (const Edge& edge : graph.From(state)) {
        if (place_of(edge.to) != outside) continue;
        run.shares[edge.to] += share / balance[outside] * edge.chance;
      }
    }
  }
  return run;
}

// With each state's advantage, the hits it has ahead beyond the average, the hits' deviations form
// a martingale, whose steps' variances add up.
StatusOr<std::optional<double>> VarianceRate(const Graph& graph, const std::vector<double>& shares,
                                             double hit_ratio, const StopCheck& stop) {
  std::vector<double> advantage(graph.size());
  for (size_t sweep = 0; sweep < MostSweeps(graph.edges.size()) / 4; ++sweep) {
    RETURN_IF_ERROR(stop());
    double largest_step = 0, rate = 0;
    for (auto state = static_cast<StateId>(graph.size()); state-- > 0;) {
      if (shares[state] == 0 || graph.leaving[state] == 0) continue;
      double drift = 0;
      for (const Edge& edge : graph.From(state)) {
        const double surprise = edge.hit - hit_ratio + advantage[edge.to] - advantage[state];
        drift += edge.chance * surprise;
        rate += shares[state] * edge.chance * surprise * surprise;
      }
      advantage[state] += 0.95 * drift / graph.leaving[state];
      largest_step = std::max(largest_step, std::abs(drift));
    }
    if (largest_step < 1e-11) {
      // A chain that ends in one state has only the variance of independent requests.
      return std::optional(rate > 0 ? rate : std::max(0.0, hit_ratio * (1 - hit_ratio)));
    }
  }
  return std::optional<double>();
}

}  // namespace

StatusOr<ChainSolution> SolveChain(const std::vector<Item>& items, const ChainState& start,
                                   const ChainRule& rule, const StopCheck& stop) {
  ASSIGN_OR_RETURN(const Graph graph, Explore(items, start, rule, stop));
  ASSIGN_OR_RETURN(const LongRun run, FindLongRun(graph, stop));
  ChainSolution solution{std::vector<double>(items.size()), graph.size()};
  for (StateId state = 0; state < graph.size(); ++state) {
    for (const Edge& edge : graph.From(state)) {
      if (!edge.hit) continue;
      solution.hit_ratios[edge.object] +=
          run.shares[state] * edge.chance / items[edge.object].probability;
    }
  }
  if (run.closed_classes == 1) {
    const double hit_ratio = RatiosOfItems(items, solution.hit_ratios).hit;
    ASSIGN_OR_RETURN(solution.variance_rate, VarianceRate(graph, run.shares, hit_ratio, stop));
  }
  return solution;
}

}  // namespace cachereplay
