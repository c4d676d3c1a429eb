from incsampler.cli import main

main()
