"""A binary heap of (key, item) pairs."""

from models.jit.kernels import kernel
from models.jit.structs import Int32s, Int64s, Struct


class Heap(Struct):
    size: int
    key: Int64s
    item: Int32s


@kernel
def push(heap: Heap, key: int, item: int) -> None:
    """Each user bounds how many items it queues, and sizes the heap to fit."""
    hole = heap.size
    heap.size = hole + 1
    while hole > 0 and heap.key[(hole - 1) >> 1] > key:
        parent = (hole - 1) >> 1
        heap.key[hole] = heap.key[parent]
        heap.item[hole] = heap.item[parent]
        hole = parent
    heap.key[hole] = key
    heap.item[hole] = item


@kernel
def pop(heap: Heap) -> int:
    top = heap.item[0]
    size = heap.size - 1
    heap.size = size
    key = heap.key[size]
    hole = 0
    child = 1
    while child < size:
        child += heap.key[child + 1] < heap.key[child]
        if heap.key[child] >= key:
            break
        heap.key[hole] = heap.key[child]
        heap.item[hole] = heap.item[child]
        hole = child
        child = 2 * hole + 1
    heap.key[hole] = key
    heap.item[hole] = heap.item[size]
    return top
