#pragma once

#include <cstddef>
#include <cstdint>

#include "base/flat_array.h"
#include "base/trace.h"

namespace cachereplay {

struct NoPayload {};

// Doubly linked lists over dense ids, each running from its oldest object to its newest. They share
// one array of nodes, so an object is in at most one list. Its payload shares a cache line with its
// links, starts as zero bytes, and outlives its removal; keep there which list the object is in.
//
// Where objects only join at one end, a RecencyQueue is faster.
template <typename Payload = NoPayload>
class IdLists {
 public:
  // Lists are numbered from 0. `objects + lists` must be below 2^32.
  explicit IdLists(uint64_t objects, size_t lists = 1)
      : first_object_(static_cast<uint32_t>(lists + 1)), nodes_(first_object_ + objects) {
    for (uint32_t head = 1; head < first_object_; ++head) {
      nodes_[head].older = nodes_[head].newer = head;
    }
  }

  Payload& operator[](ObjectId id) { return nodes_[NodeOf(id)].payload; }
  const Payload& operator[](ObjectId id) const { return nodes_[NodeOf(id)].payload; }
  [[gnu::always_inline]] void Prefetch(ObjectId id) const { nodes_.Prefetch(NodeOf(id)); }

  // Whether the object is in any list.
  bool Contains(ObjectId id) const { return nodes_[NodeOf(id)].newer != kUnlinked; }
  bool Empty(size_t list = 0) const { return Oldest(list) == kNoObject; }

  // These give kNoObject where there is none. Newer and Older require Contains(id).
  ObjectId Oldest(size_t list = 0) const { return IdOf(nodes_[HeadOf(list)].newer); }
  ObjectId Newest(size_t list = 0) const { return IdOf(nodes_[HeadOf(list)].older); }
  ObjectId Newer(ObjectId id) const { return IdOf(nodes_[NodeOf(id)].newer); }
  ObjectId Older(ObjectId id) const { return IdOf(nodes_[NodeOf(id)].older); }

  // These require !Contains(id), and Contains(neighbour).
  void PushNewest(ObjectId id, size_t list = 0) {
    Link(id, nodes_[HeadOf(list)].older, HeadOf(list));
  }
  void PushOldest(ObjectId id, size_t list = 0) {
    Link(id, HeadOf(list), nodes_[HeadOf(list)].newer);
  }
  void InsertNewerThan(ObjectId id, ObjectId neighbour) {
    Link(id, NodeOf(neighbour), nodes_[NodeOf(neighbour)].newer);
  }
  void InsertOlderThan(ObjectId id, ObjectId neighbour) {
    Link(id, nodes_[NodeOf(neighbour)].older, NodeOf(neighbour));
  }

  // These require Contains(id).
  void Remove(ObjectId id) {
    Node& node = nodes_[NodeOf(id)];
    nodes_[node.older].newer = node.newer;
    nodes_[node.newer].older = node.older;
    node.newer = kUnlinked;
  }
  void MoveToNewest(ObjectId id, size_t list = 0) {
    Remove(id);
    PushNewest(id, list);
  }

  // Requires !Empty(list).
  ObjectId PopOldest(size_t list = 0) {
    const ObjectId id = Oldest(list);
    Remove(id);
    nodes_.Prefetch(nodes_[nodes_[HeadOf(list)].newer].newer);  // The next pop writes to it.
    return id;
  }

 private:
  // Node 0 is unused, then come the heads of the lists, which are circular, then the objects.
  static constexpr uint32_t kUnlinked = 0;

  struct Node {
    uint32_t older;
    uint32_t newer;
    [[no_unique_address]] Payload payload;
  };

  static uint32_t HeadOf(size_t list) { return static_cast<uint32_t>(list + 1); }
  uint32_t NodeOf(ObjectId id) const { return id + first_object_; }
  ObjectId IdOf(uint32_t node) const {
    return node < first_object_ ? kNoObject : node - first_object_;
  }

  void Link(ObjectId id, uint32_t older, uint32_t newer) {
    const uint32_t node = NodeOf(id);
    nodes_[node].older = older;
    nodes_[node].newer = newer;
    nodes_[older].newer = node;
    nodes_[newer].older = node;
  }

  uint32_t first_object_;
  FlatArray<Node> nodes_;
};

}  // namespace cachereplay
