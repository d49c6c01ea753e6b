"""A certificate's life after its draft: evidence, approval, amendment, verification, history."""
