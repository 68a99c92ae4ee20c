"""`bapga compile`."""


def compile() -> None:
    """Compile every search now, so that no later command on this machine waits for that."""
    from bapga.algorithms.kernel_sets import ALL_KERNELS
    from bapga.engines.base.compiling import load_kernels
    from bapga.runtime.kernel_cache import cache_root

    load_kernels(ALL_KERNELS, announce=lambda: print("Compiling every search. This takes a minute or two."))
    print(f"The compiled searches are in {cache_root()}.")
