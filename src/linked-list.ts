/** A queue that members can leave from any place. In a `Set`, finding the first grows slower with each one deleted. */

/** A member's place in its list. */
export interface ListNode<T> {
  readonly value: T
  previous: ListNode<T> | undefined
  next: ListNode<T> | undefined
}

/** Every operation takes constant time. */
export class LinkedList<T> {
  head: ListNode<T> | undefined
  #tail: ListNode<T> | undefined
  size = 0

  push(value: T): ListNode<T> {
    const node = { value, previous: this.#tail, next: undefined }
    if (this.#tail) this.#tail.next = node
    else this.head = node
    this.#tail = node
    this.size++
    return node
  }

  has(node: ListNode<T>): boolean {
    return node.previous !== undefined || node === this.head
  }

  /** Does nothing if the node has left already. */
  remove(node: ListNode<T>): void {
    if (!this.has(node)) return
    const { previous, next } = node
    if (previous) previous.next = next
    else this.head = next
    if (next) next.previous = previous
    else this.#tail = previous
    node.previous = node.next = undefined
    this.size--
  }
}
