from bapga.cli import main

main()
