from groundwave.cli import main

main()
