from contador.adapters.wording import Language as Language  # TRANSITION
