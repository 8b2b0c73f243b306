from cbre.cli.main import main

main()
